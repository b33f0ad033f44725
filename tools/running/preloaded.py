"""What every fork starts with. Only the server of :mod:`.forks` imports this.

Nothing here may load ``wind_lib``, which a fork must read from the disk as it is by then.
"""

import gc
import os
import signal
from contextlib import suppress
from importlib import import_module

PACKAGES = """
    tools.running.forks ipykernel.kernelapp ipykernel.debugger IPython.display joblib filelock
    pyproj tqdm pandas xarray cf_xarray dask.array netCDF4 scipy.interpolate scipy.ndimage
    scipy.stats matplotlib.pyplot matplotlib.backends.backend_agg cartopy.mpl.geoaxes pytest
"""

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the build, which then ends us
os.environ["OMP_NUM_THREADS"] = "1"  # the tasks already keep every core busy
os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # the kernel's debugger would warn
os.environ.pop("MPLBACKEND", None)  # each fork has its own
for package in PACKAGES.split():
    with suppress(ImportError):
        import_module(package)
bytes(32_000_000)  # so that the allocator keeps freed memory: see ROOMY in wind_lib/_jobs.py
gc.freeze()  # else each fork's collector would walk through all this, and so copy it
gc.set_threshold(20_000)  # the default collects so often that it slows Sphinx and xarray down
