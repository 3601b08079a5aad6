FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY requirements.txt ./
RUN python -m venv /opt/clustersizer \
    && /opt/clustersizer/bin/pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY solver solver
COPY operator operator
# The solver is compiled into the package, which is read-only at run time.
# Generic code suits whichever CPU runs the image.
ENV NUMBA_CPU_NAME=generic
RUN /opt/clustersizer/bin/pip install --no-cache-dir --no-deps . \
    && /opt/clustersizer/bin/python -c "import timepack; timepack.precompile()"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/clustersizer /opt/clustersizer
ENV PATH=/opt/clustersizer/bin:$PATH NUMBA_CPU_NAME=generic
USER 65532:65532
ENTRYPOINT ["clustersizer"]
CMD ["operator"]
