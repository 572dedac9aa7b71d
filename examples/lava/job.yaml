# Change the device type, the images and the repository to your lab's.
device_type: bcm2711-rpi-4-b
job_name: v4l2test on the camera
priority: medium
visibility: public
timeouts:
  job: {minutes: 20}
  action: {minutes: 10}

actions:
  - deploy:
      to: tftp
      kernel: {url: "https://example.com/Image", type: image}
      dtb: {url: "https://example.com/board.dtb"}
      ramdisk: {url: "https://example.com/rootfs.cpio.gz", compression: gz}
  - boot:
      method: u-boot
      commands: ramdisk
      prompts: ["/ #"]
  - test:
      timeout: {minutes: 10}
      definitions:
        - repository: https://example.com/v4l2test.git
          from: git
          path: examples/lava/v4l2test.yaml
          name: v4l2test
          parameters:
            DEVICE: /dev/video0
