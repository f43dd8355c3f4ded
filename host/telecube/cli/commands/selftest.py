from telecube.cli.job_command import as_command
from telecube.cli.jobs.selftest import prepare

PANEL = "Build"

command = as_command(prepare)
