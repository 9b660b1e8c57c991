"""Has the system end a child with its parent.

A child also leaves when its pipe closes, but it cannot notice that while a native solver holds the GIL.
"""

import ctypes
import signal
import struct
import sys
from functools import cache

_PR_SET_PDEATHSIG = 1
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_SET_QUOTA_AND_TERMINATE = 0x0101


def follow_parent() -> None:
    """The child's part. Linux watches the *thread* that started the child, so that thread must outlive it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def adopt(pid: int) -> None:
    """The parent's part. Windows ends the members of a job when the job's last handle closes."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        process = ctypes.c_void_p(kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid))
        kernel.AssignProcessToJobObject(_job(), process)
        kernel.CloseHandle(process)


if sys.platform == "win32":

    @cache
    def _job() -> ctypes.c_void_p:
        kernel = ctypes.WinDLL("kernel32")
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = struct.pack("<16xI124x", _KILL_ON_JOB_CLOSE)  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, 64-bit
        kernel.SetInformationJobObject(job, _EXTENDED_LIMIT_INFORMATION, limits, len(limits))
        return job
