from jobs.report import Report


def report(spec, tables):
    return Report("x")
