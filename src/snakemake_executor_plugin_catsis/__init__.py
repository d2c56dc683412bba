"""`snakemake --executor catsis`: local jobs that are forked from a process with the libraries loaded.

A new Python for each job takes longer to start than most jobs of a small cohort take to run. Each job is still a
process of its own that runs its rule's script, so failures, kills and results are as with Snakemake's own executor.
"""

import multiprocessing
import os
import threading
import time
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import psutil
from snakemake.benchmark import BenchmarkRecord, write_benchmark_records
from snakemake_interface_executor_plugins.executors.base import AbstractExecutor, SubmittedJobInfo
from snakemake_interface_executor_plugins.settings import CommonSettings

common_settings = CommonSettings(non_local_exec=False, implies_no_shared_fs=False, job_deploy_sources=False)
MANY_JOBS = 10
"""For fewer, it does not pay to load the whole analysis."""
WATCH_SECONDS = 0.5
FAILED = 1
"""The exit status of a job that has given its own cause."""


def _watch(process: BaseProcess) -> BenchmarkRecord:
    """Wait for its end. Snakemake's own watch also walks the job's pages, which costs 2% of a large run."""
    record = BenchmarkRecord(max_rss=0.0)
    record.process_gone = True
    started = time.monotonic()
    while not wait([process.sentinel], WATCH_SECONDS):
        with suppress(psutil.NoSuchProcess):
            job = psutil.Process(process.pid)
            record.max_rss = max(record.max_rss, job.memory_info().rss / 2**20)
            record.cpu_time = sum(job.cpu_times()[:4])
            record.cpu_usage = 100 * record.cpu_time
            record.data_collected = True
    record.running_time = time.monotonic() - started
    return record


class Executor(AbstractExecutor):
    def __init__(self, workflow: Any, logger: Any) -> None:
        super().__init__(workflow, logger)
        self.running: set[BaseProcess] = set()
        self.is_cancelled = False
        self.reaping = threading.Lock()
        """A start reaps finished processes too, and of two threads that read an exit status, one reads a failure."""
        self.context = multiprocessing.get_context("forkserver")
        is_long = len(list(self.dag.needrun_jobs())) >= MANY_JOBS
        self.context.set_forkserver_preload(["catsis.runner.preloaded" if is_long else "catsis.runner.worker"])

    def run_job(self, job: Any) -> None:
        from catsis.runner.job import Directives  # every start of Snakemake imports all its plugins
        from catsis.runner.worker import run_script

        info = SubmittedJobInfo(job)
        job.register()  # so that Snakemake knows the outputs of a killed job to be incomplete
        self.report_job_submission(info)
        if not job.rule.script:
            self.report_job_success(info)
            return
        self.workflow.async_run(job.prepare())
        script = Path(str(job.rule.basedir), job.rule.script)
        process = self.context.Process(target=run_script, args=(script, Directives.of(job), dict(os.environ)))
        try:
            with self.reaping:
                process.start()
        except (EOFError, ConnectionError):
            self._report_kill(info, None)
            return
        self.running.add(process)
        threading.Thread(target=self._await, args=(process, info), daemon=True).start()

    def _await(self, process: BaseProcess, info: Any) -> None:
        record = _watch(process)
        with self.reaping:
            process.join()
        self.running.discard(process)
        if process.exitcode == 0:
            if info.job.benchmark:
                write_benchmark_records([record], str(info.job.benchmark), False)
            self.report_job_success(info)
        elif process.exitcode == FAILED or self.is_cancelled:
            self.report_job_error(info)
        else:
            self._report_kill(info, process.exitcode)

    def _report_kill(self, info: Any, status: int | None) -> None:
        from catsis.runner.terminal.console import add_cause

        log = Path(info.job.log[0])
        how = f"by signal {-status}" if status and status < 0 else "with the process that forks the jobs"
        advice = "If memory ran out, use fewer --cores. The same command resumes the run."
        add_cause(log, f"The job {log.stem} was killed {how}. {advice}")
        self.report_job_error(info)

    def cancel(self) -> None:
        self.is_cancelled = True
        for process in list(self.running):
            process.kill()

    def shutdown(self) -> None:
        self.cancel()

    def handle_job_success(self, job: Any) -> None:
        """Nothing is kept of a job."""

    def handle_job_error(self, job: Any) -> None:
        """Nothing is kept of a job."""
