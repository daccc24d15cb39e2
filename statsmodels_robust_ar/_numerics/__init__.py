"""Array kernels: the process, banded algebra, truncated normals and sampling."""
