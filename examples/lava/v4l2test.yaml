metadata:
  format: Lava-Test Test Definition 1.0
  name: v4l2test
  description: How a V4L2 driver's read(), poll() and select() behave
  os: [debian, openembedded]
  scope: [functional]

params:
  # The program must be in the image. A static build needs nothing else there.
  V4L2TEST: v4l2test
  DEVICE: /dev/video0
  # More arguments, such as "--baseline /etc/v4l2test/camera.txt".
  ARGUMENTS: ""

run:
  steps:
    - if "$V4L2TEST" -d "$DEVICE" --format lava $ARGUMENTS; then result=pass; else result=fail; fi
    # A camera that is missing gives only skips, so the exit status is a result too.
    - lava-test-case exit-status --result "$result"
