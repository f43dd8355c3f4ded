from telecube.cli.job_command import as_command
from telecube.cli.jobs.record import prepare

PANEL = "Tune"

command = as_command(prepare)
