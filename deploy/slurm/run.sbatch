#!/bin/bash
# The run itself as a small job, which submits the workers' jobs. Submit it again after a time-out:
# it goes on from its checkpoints.
#SBATCH --job-name=trendmap
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@60

exec /opt/trendmap/bin/trendmap run demo --catalog catalog.yaml --out out --direct
