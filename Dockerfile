# docker build --tag xfilter .
#
# Inside a container the service must listen beyond loopback to be reached, and so needs users and tokens. Give them
# in XFILTER_* variables, or mount a settings file and name it in XFILTER_CONFIG. deploy/compose.yaml shows both.

FROM python:3.13-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends g++
COPY . /source
RUN python -m venv /opt/xfilter && /opt/xfilter/bin/pip install --no-cache-dir "/source[postgres,kafka]"

FROM python:3.13-slim
RUN useradd --system --uid 10001 --user-group xfilter && install -d -o xfilter -g xfilter -m 700 /var/lib/xfilter
COPY --from=build /opt/xfilter /opt/xfilter
ENV PATH=/opt/xfilter/bin:$PATH XFILTER_DATA=/var/lib/xfilter
USER 10001
WORKDIR /var/lib/xfilter
VOLUME /var/lib/xfilter
EXPOSE 1883 8180
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8180/healthz', timeout=10)"]
ENTRYPOINT ["xfilter"]
CMD ["serve"]
