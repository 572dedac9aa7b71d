# shellcheck shell=dash
# SPDX-License-Identifier: MIT
# Codecs, a scaler, and a camera behind a media controller.
# shellcheck source=tests/kernel/guest.sh
. ./guest.sh

modprobe vim2m
suite vim2m -d0
rmmod vim2m

modprobe vicodec
suite encoder -d0 --size 640x480
suite decoder-without-input -d1
suite stateless-decoder -d2
head -c $((640 * 480 * 3 * 5)) /dev/zero >raw
v4l2-ctl -d0 -x width=640,height=480,pixelformat=YU12 --stream-mmap --stream-out-mmap \
	--stream-from raw --stream-to coded.fwht
suite decoder -d1 --stream-from coded.fwht
rmmod vicodec

modprobe vimc
suite vimc-not-set-up -d0
media-ctl -V '"Sensor A":0[fmt:SBGGR8_1X8/640x480]'
v4l2-ctl -d0 -v width=640,height=480,pixelformat=BA81
suite vimc -d0
suite sub-device -d /dev/v4l-subdev0
