"""All that draws or words a result.

The layers beneath come here by three doors, each imported on first use: `Run` to `run`, `Network` to `network`, and
`Simulation.step` to `narration`.
"""
