# Build from the top of the repository: docker build -f deploy/Dockerfile .
ARG BASE=python:3.11-slim

FROM $BASE AS build
WORKDIR /source
COPY pyproject.toml README.md requirements.lock ./
COPY tables tables
COPY worker worker
RUN python -m venv /opt/vitalicia \
    && /opt/vitalicia/bin/pip install --no-cache-dir --constraint requirements.lock . \
    && /opt/vitalicia/bin/pip uninstall --yes pip setuptools
# The libraries' tests, headers and sources, and Arrow's network service, are never loaded.
RUN cd /opt/vitalicia/lib/python*/site-packages \
    && find numba numpy llvmlite pandas pyarrow -type d -name tests -prune -exec rm -r {} + \
    && find numpy pandas pyarrow -type f \( -name '*.p[xy][dix]' -o -name '*.a' \) -delete \
    && rm -r numpy/_core/include pyarrow/include pyarrow/src pyarrow/*flight*

FROM $BASE
# The kernel is for any x86-64 processor with AVX2. For Arm, or an older one, choose "generic".
ARG CPU=x86-64-v3
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES=""
COPY --from=build /opt/vitalicia /opt/vitalicia
ENV PATH=/opt/vitalicia/bin:$PATH VITALICIA_CACHE_DIR=/var/cache/vitalicia
# The kernel goes into a cache that any user may read and only root may write.
RUN useradd --uid 10001 --no-create-home vitalicia \
    && install -d -o vitalicia /data \
    && python -c "from vitalicia.runs.warm_up import warm_up; warm_up()"
USER 10001
WORKDIR /data
ENTRYPOINT ["vitalicia"]
CMD ["worker", "--root", "/data"]
