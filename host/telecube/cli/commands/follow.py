from telecube.cli.job_command import as_command
from telecube.cli.jobs.follow import prepare

PANEL = "Drive"

command = as_command(prepare)
