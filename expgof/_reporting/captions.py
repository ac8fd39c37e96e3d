"""What each plot of a report shows, and what a departure looks like there."""

#: By the name of the function that draws the plot: a title, and the caption.
CAPTIONS = {
    "qq": (
        "Q-Q plot",
        "Each value against its exponential quantile. Exponential data stay inside the band. "
        "Points that bend upwards mean a heavier tail; points that bend downwards mean more "
        "regular values. With censoring, the points are those of a complete sample that has the "
        "same times on test between its failures, and so they can exceed the data.",
    ),
    "total_time_on_test": (
        "Total time on test",
        "A constant hazard follows the diagonal. A curve above it means a rising hazard, and one "
        "below it a falling hazard.",
    ),
    "survival": (
        "Survival",
        "The share that lasts beyond each time, on a log scale. Exponential data give a straight "
        "line; a curve that steepens means a rising hazard. Its last steps rest on few values.",
    ),
    "mean_residual_life": (
        "Mean residual life",
        "The mean time still to come, for those that have lasted so far. It is level for "
        "exponential data; it falls if the hazard rises, and rises if the hazard falls. With "
        "censoring it is the time on test per later failure, which is no mean life unless level.",
    ),
    "fitted_distributions": (
        "Fitted distributions",
        "The share that lasts beyond each time, with each fitted curve. A distribution that does "
        "not fit stays on one side of the data for a long stretch.",
    ),
    "hazard": (
        "Hazard",
        "The rate of failure among those that have lasted so far, or for a mixture a histogram of "
        "the times. A curve that does not fit misses the data in several neighbouring spans.",
    ),
    "threshold_scan": (
        "Threshold scan",
        "The p-value of the values above each threshold. Where it stays below the level, those "
        "values are not exponential.",
    ),
    "cumulative_count": (
        "Events in time",
        "The number of events so far, or in a fleet the mean number for a unit. The steps should "
        "follow the dashed line. They are steeper where the rate is higher than that.",
    ),
    "successive_gaps": (
        "Each gap against the next",
        "Independent gaps fill the square evenly. Clusters gather the points along the rising "
        "diagonal.",
    ),
    "intensity": (
        "Their rate",
        "The observed rate in each stretch of time, and the fitted one. About one point in twenty "
        "lies outside the band by chance; a run of points on one side is a departure.",
    ),
    "dispersion": (
        "The variance of counts",
        "The variance of counts over their mean, which is 1 for a constant rate. Points above the "
        "band mean clusters or a varying rate, and points below it regular events.",
    ),
    "cycle": (
        "One cycle, fitted by itself",
        "The observed rate at each phase of the cycle. With no cycle it would be level. The line "
        "is a fit of this cycle alone, and so may differ a little from the whole model.",
    ),
    "bounds": (
        "Estimate and bounds",
        "Each dot is a mean time between events, and its line the confidence interval; an arrow "
        "has no upper end. Groups can differ though their lines overlap: the p-value decides.",
    ),
}
