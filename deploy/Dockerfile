# Build from the top of the repository: docker build -f deploy/Dockerfile .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md requirements.lock ./
COPY tables tables
COPY worker worker
RUN python -m venv /opt/vitalicia \
    && /opt/vitalicia/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim
COPY --from=build /opt/vitalicia /opt/vitalicia
ENV PATH=/opt/vitalicia/bin:$PATH VITALICIA_CACHE_DIR=/var/cache/vitalicia
# The kernel is compiled for the processor that builds the image, into a cache that any user may
# read and only root may write. On another processor, a container compiles its own in /tmp.
RUN useradd --uid 10001 --no-create-home vitalicia \
    && install -d -o vitalicia /data \
    && python -c "from vitalicia.runs.warm_up import warm_up; warm_up()"
USER 10001
WORKDIR /data
ENTRYPOINT ["vitalicia"]
CMD ["worker", "--root", "/data"]
