FROM python:3.12-slim AS build
WORKDIR /source
RUN python -m venv /opt/wearcast
COPY requirements/runtime.txt .
RUN /opt/wearcast/bin/pip install --no-cache-dir --requirement runtime.txt
COPY pyproject.toml .
COPY app app
COPY migrations migrations
RUN /opt/wearcast/bin/pip install --no-cache-dir --no-deps .

FROM python:3.12-slim
RUN useradd --uid 10001 --no-create-home wearcast && install -d -o wearcast -g wearcast -m 700 /data
COPY --from=build /opt/wearcast /opt/wearcast
ENV PATH=/opt/wearcast/bin:$PATH WEARCAST_DATA_DIR=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
# Holds the embedded database, which is used unless WEARCAST_DATABASE_URL is set.
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=60s --timeout=10s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=8); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["wearcast"]
# This refuses to start until a key exists: run the image with `keys create NAME --role admin` first.
CMD ["serve", "--host", "0.0.0.0"]
