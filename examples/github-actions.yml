# For a runner of your own that has the camera, and v4l2test installed.
name: camera
on: [push, pull_request]

jobs:
  v4l2test:
    runs-on: [self-hosted, linux]
    concurrency: camera
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - run: >-
          v4l2test -d /dev/video0 --baseline camera.txt
          --report junit:v4l2test.xml --report html:v4l2test.html
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: v4l2test
          path: v4l2test.*
