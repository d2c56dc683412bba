#!/usr/bin/env bash
# Set up a one-node SLURM on loopback, run a sharded study of two traits on it, cancel one job, and compare with a local run.
# Needs root on Debian. It removes its configuration afterwards, and leaves the packages installed.
set -euo pipefail
cd "$(dirname "$0")/.."
export PATH="$PWD/.venv/bin:$PATH"
conf=/etc/slurm/slurm.conf  # job steps fail if it is anywhere else

if [ -e "$conf" ] || [ -e /etc/slurm-llnl/slurm.conf ] || [ -e /run/slurm/conf ] || [ -n "${SLURM_CONF:-}${SLURM_CONF_SERVER:-}" ] ||
    ps -e -o comm= | grep -Ex 'slurmctld|slurmd|slurmdbd|sackd|munged' >/dev/null ||
    { command -v sbatch >/dev/null && [ "$(command -v sbatch)" != /usr/bin/sbatch ]; }; then
    echo "This machine already has SLURM or MUNGE set up, and this test will not touch it. Use a scratch machine." >&2
    exit 1
fi
[ "$(id -u)" = 0 ] || { echo "This test installs and starts SLURM, so it needs root." >&2; exit 1; }
if ! command -v slurmctld >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends slurmctld slurmd slurm-client munge
fi

work=$(mktemp -d)
daemons=()
clean_up() {
    timeout 10 scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait || true
    rm -rf "$conf" "$work"
}
trap clean_up EXIT
chmod 755 "$work"
mkdir -p "$work"/{state,spool,local,cluster} /etc/slurm
host=$(hostname -s)
cat >"$conf" <<CONF
ClusterName=catsis-test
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
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=6000
PartitionName=test Nodes=$host Default=YES State=UP
CONF
(umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
munged --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
    --seed-file "$work/munge.seed" >"$work/munged.log" 2>&1 &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    "$daemon" -D >"$work/$daemon.log" 2>&1 &
    daemons+=($!)
done
for _ in $(seq 30); do [ "$(sinfo -h -o %T 2>/dev/null)" = idle ] && break; sleep 1; done
[ "$(sinfo -h -o %T)" = idle ] || { tail "$work"/*.log; exit 1; }

python benchmarks/cohort.py "$work/cohort" --samples 600 --variants 20000
awk 'BEGIN {print "IID", "status", "height"} {print $2, $6, $6 + rand()}' "$work/cohort.fam" >"$work/traits.txt"
settings="cohort: {predictors: $work/cohort.bed, phenotypes: $work/traits.txt, responses: [status, height]}
search: {splits: 1000}
fit: {alphas: [0.2, 0.5, 0.8]}
evaluate: {folds: 2}"
echo "$settings" >"$work/local/study.yaml"
printf '%s\ncompute: {threads: 1, variant_shards: 2, search_shards: 2}\n' "$settings" >"$work/cluster/study.yaml"
catsis run --directory "$work/local" >"$work/local.log" 2>&1 || { cat "$work/local.log"; exit 1; }

# Without accounting there is no sacct, and the executor would wait 40 s before it first asks.
timeout 1800 catsis run --directory "$work/cluster" --profile slurm -- \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2 \
    >"$work/cluster.log" 2>&1 &
run=$!
victim=
while [ -z "$victim" ] && kill -0 "$run" 2>/dev/null; do
    sleep 0.3
    victim=$(squeue -h -t running -o '%i %k' | awk '/rule_mspe/ && !found++ {print $1}')
done
[ -z "$victim" ] || scancel "$victim"
wait "$run" || { tail -50 "$work/cluster.log"; exit 1; }

echo "Cancelled job $victim. The search's jobs, with their memory and time limits:"
squeue -h -t all -o '%i %T %m %l %k' | grep rule_mspe || true
grep -q "Trying to restart job" "$work/cluster.log" || { echo "No job was restarted." >&2; exit 1; }
for table in traits traits/{status,height}/{screen/scores,search/{mspe,screened},select/selected,summary,heldout,{,evaluate/}predictions}; do
    cmp "$work"/{local,cluster}/results/$table.tsv
done
echo "$(grep -c 'has been submitted' "$work/cluster.log") SLURM jobs gave the local run's results, byte for byte."
