"""Models of a rate that varies, and the verdict on a log given one."""
