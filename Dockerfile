FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/vitara \
 && /opt/vitara/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.12-slim
RUN useradd --system --uid 10001 vitara && install -d -o vitara -m 700 /data
COPY --from=build /opt/vitara /opt/vitara
ENV PATH=/opt/vitara/bin:$PATH VITARA_DATA_DIR=/data
USER vitara
VOLUME /data
EXPOSE 8000
CMD ["vitara", "serve", "--host", "0.0.0.0"]
