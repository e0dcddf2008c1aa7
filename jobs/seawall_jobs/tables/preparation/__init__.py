"""From a source to a prepared table: `pipeline.read`, and the steps that it runs.

A step is a function of the draft, which it changes in place, of its argument in the config, and of
`option`, its dotted key for messages, such as `data.prepare.0.log`.
"""
