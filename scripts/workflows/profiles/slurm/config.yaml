# snakemake --profile scripts/workflows/profiles/slurm ...
# Threads, memory and time come from the Snakefile. If the cluster's defaults do not suit, add
# --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
retries: 2 # for a job that was cancelled or lost its node; it leaves no file that looks complete
latency-wait: 60 # seconds for a shared file system to show a job's output
keep-going: true
rerun-incomplete: true
