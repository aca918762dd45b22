"""What the service and the workers share: settings, the database and the broker.

The database is the only truth about a job. `store.JobStore` is what clients may do with jobs,
`days.DayStore` what they may with operating days, and `attempts.Attempts` what workers may. A broker message
only says that a queue has a job waiting, so one that is lost or repeated costs nothing.
"""
