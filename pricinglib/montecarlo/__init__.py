"""Run many seeded computations once each, wherever there are cores, and summarise them.

`replicate` and `summaries` are the statistics. The rest serves them: `tasks` hands calls to `workers`, and
keeps their outcomes in the `cache` under a `fingerprint` of all that made them.
"""
