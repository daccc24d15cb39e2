"""Array kernels: samples, processes, forecast laws, and a folder for each solver."""
