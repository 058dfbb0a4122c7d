#!/usr/bin/env bash
# Start a one-node Slurm on loopback, build a miniature study through it and without it, compare
# the two, and stop what was started. It needs root and the packages slurm-wlm and munge.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
conf=/etc/slurm/slurm.conf # the executor plugin drops SLURM_CONF, so it must lie here
host=$(hostname -s)

refuse() { echo "Error: $1" >&2 && exit 2; }
[ "$(id -u)" = 0 ] || refuse "this needs root, to start Slurm's daemons."
command -v slurmctld slurmd munged >/dev/null || refuse "install slurm-wlm and munge first."
[ ! -e $conf ] || refuse "$conf exists, and this test leaves a configured Slurm alone."

work=$(mktemp -d)
daemons=()
stop() {
    local status=$?
    [ ${#daemons[@]} -lt 3 ] || scancel --user=root || true
    [ ${#daemons[@]} = 0 ] || kill "${daemons[@]}" || true
    wait
    rm -f $conf
    if [ $status = 0 ]; then rm -rf "$work"; else echo "The logs are in $work." >&2; fi
}
trap stop EXIT

chmod 755 "$work"
mkdir -p "$(dirname $conf)" "$work"/{state,spool,cluster,local}
cat >$conf <<CONF
ClusterName=windkeep
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=4500
PartitionName=test Nodes=$host Default=YES
CONF

start() { "$@" >"$work/$1.log" 2>&1 & daemons+=($!); }
await() {
    for _ in {1..60}; do eval "$1" && return || sleep 0.5; done
    echo "Error: Slurm did not start." >&2 && exit 1
}
mungekey --create --keyfile "$work/munge.key"
start munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munged.pid" --seed-file "$work/munge.seed"
await "[ -S '$work/munge.socket' ]"
start slurmctld -D
start slurmd -D
await "sinfo --noheader --format %t 2>/dev/null | grep -qx idle"

build() {
    windkeep run "$root/tests/workflow/miniatures/ramping.yaml" --out "$work/$1" "${@:2}"
}
# There is no accounting database, so jobs are watched through the queue.
mkdir "$work/profile"
grep -v '^retries' "$root/profiles/slurm/config.yaml" - >"$work/profile/config.yaml" --no-filename <<PROFILE
slurm-status-command: squeue
slurm-no-account: true
slurm-init-seconds-before-status-checks: 2
seconds-between-status-checks: 2
PROFILE
build cluster --profile "$work/profile"
jobs=$(squeue --noheader --states COMPLETED | wc -l)
build local --cores 2

python - "$work" "$jobs" <<'PYTHON'
import sys

import xarray as xr

work, jobs = sys.argv[1], int(sys.argv[2])
cluster, local = (
    xr.load_dataset(f"{work}/{place}/results/ramping/summary.nc")
    .drop_vars(["train_seconds", "elapsed_seconds"])
    for place in ("cluster", "local")
)
assert jobs > 0, "No job went through Slurm."
xr.testing.assert_equal(cluster, local)
print(f"Passed: the jobs went through Slurm, and all {len(local)} results equal the local run's.")
PYTHON
