# shellcheck shell=dash
# SPDX-License-Identifier: MIT
# v4l2loopback, with a producer and without.
# shellcheck source=tests/kernel/guest.sh
. ./guest.sh

modprobe v4l2loopback devices=2 exclusive_caps=0,1
loopback-producer /dev/video0 &
await v4l2-ctl -d0 -V
suite loopback -d0 --baseline v4l2loopback.txt
suite explored -d0 --explore --seed 1 --seconds 40
suite no-producer -d1
