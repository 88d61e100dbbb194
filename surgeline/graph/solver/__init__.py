"""Run a system in time: one loop owns hybrid time, and hands each smooth stretch to an integrator."""
