#!/usr/bin/env bash
# with_slurm.sh COMMAND...: run it beside a Slurm cluster of one node, whose files are in ./slurm.
# The daemons ask for no authentication, so they get namespaces of their own: only their own loopback
# reaches them, and they end with the command.
set -euo pipefail
if [ $$ -ne 1 ]; then
    exec unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" "$@"
fi
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # getaddrinfo takes a host with only 127.0.0.1 to have no IPv4
mount -t tmpfs none /run
mount -t tmpfs none /sys/fs/cgroup

place=$PWD/slurm
mkdir -p "$place/state" "$place/spool"
mount --bind "$place" /etc/slurm # Snakemake's plugin would drop SLURM_CONF
echo CgroupPlugin=cgroup/v1 >"$place/cgroup.conf" # version 2 would call on systemd
cat >"$place/slurm.conf" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthType=auth/none
CredType=cred/none
SlurmUser=root
StateSaveLocation=$place/state
SlurmdSpoolDir=$place/spool
JobCompType=jobcomp/filetxt
JobCompLoc=$place/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=all Nodes=localhost Default=YES State=UP
END
slurmctld -D >"$place/slurmctld.log" 2>&1 &
slurmd -D >"$place/slurmd.log" 2>&1 &
for _ in {1..60}; do
    if [ "$(sinfo --noheader --format %t)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
cat "$place"/*.log >&2
exit 1
