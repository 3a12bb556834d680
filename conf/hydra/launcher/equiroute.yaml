# The jobs of a sweep share one Ray and its cores. The setting `jobs` says how many run at a time.
_target_: hydra_plugins.equiroute.EquirouteLauncher
