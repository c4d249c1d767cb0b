"""Run many seeded computations once each, wherever there are cores, and summarise them."""
