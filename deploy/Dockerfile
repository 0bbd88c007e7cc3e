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
# The cache is open to any user id, since the one that owns the data may be chosen at run time.
RUN useradd --uid 10001 --no-create-home vitalicia \
    && install -d -o vitalicia /data \
    && install -d -m 1777 /var/cache/vitalicia
USER 10001
WORKDIR /data
ENTRYPOINT ["vitalicia"]
CMD ["worker", "--root", "/data"]
