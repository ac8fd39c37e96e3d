"""Times and dates: from stamps, objects or text to whole ticks of one clock."""
