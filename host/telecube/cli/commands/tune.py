from telecube.cli.job_command import as_command
from telecube.cli.jobs.tune import prepare

PANEL = "Tune"

command = as_command(prepare)
