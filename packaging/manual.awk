# SPDX-License-Identifier: MIT
# Makes the man page from `v4l2test --help`, so that the two cannot differ.

function roff(text) {
	gsub(/-/, "\\-", text)
	return text
}

NR == 1 {
	print ".TH V4L2TEST 1 \"\" \"v4l2test " version "\""
	print ".SH NAME\nv4l2test \\- test a V4L2 driver's read(), poll() and select()"
	sub(/^Usage: v4l2test /, "")
	print ".SH SYNOPSIS\n.B v4l2test\n" $0 "\n.SH DESCRIPTION"
	next
}
/^[A-Z][a-z]*:$/ {
	print (options++ ? "" : ".SH OPTIONS\n") ".SS " substr($0, 1, length($0) - 1)
	next
}
/^ +-/ {
	sub(/^ +/, "")
	split($0, parts, /  +/)
	print ".TP\n\\fB" roff(parts[1]) "\\fR\n" roff(parts[2])
	next
}
sub(/^Exit status: /, "") { print ".SH EXIT STATUS" }
NF {
	sub(/^ +/, "")
	print roff($0)
}
END {
	print ".SH ENVIRONMENT\n.TP\n.B NO_COLOR\nTurns colour off.\n.TP\n.B V4L2TEST_DEVICE"
	print "Set for a hook's command: the path of the device."
	print ".SH EXAMPLES\n.nf\n" roff("v4l2test -d mock\nv4l2test -d 0 'poll_*'")
	print roff("v4l2test -d 0 --baseline camera.txt --report junit:results.xml") "\n.fi"
	print ".SH SEE ALSO\n.BR v4l2\\-compliance (1),\n.BR v4l2\\-ctl (1).\nThe manual is in\n.IR " docs " ."
}
