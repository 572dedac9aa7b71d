# For a runner of your own that has the camera, and v4l2test installed.
v4l2test:
  tags: [camera]
  resource_group: camera
  timeout: 15m
  script:
    - v4l2test -d /dev/video0 --baseline camera.txt
      --report junit:v4l2test.xml --report html:v4l2test.html
  artifacts:
    when: always
    paths: [v4l2test.html]
    reports:
      junit: v4l2test.xml
