FROM python:3.11-slim AS build
# With EXTRAS=gurobi the image holds gurobipy too.
ARG EXTRAS=""
WORKDIR /source
COPY . .
RUN python -m venv /opt/meetpass \
    && /opt/meetpass/bin/pip install --no-cache-dir --constraint requirements.lock ".${EXTRAS:+[$EXTRAS]}"

FROM python:3.11-slim
COPY --from=build /opt/meetpass /opt/meetpass
RUN useradd --uid 10001 --user-group --home-dir /data meetpass \
    && install --directory --owner meetpass --group meetpass --mode 700 /data
ENV PATH=/opt/meetpass/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    MEETPASS_DATA_DIR=/data
USER 10001
WORKDIR /data
EXPOSE 8000
CMD ["meetpass", "serve", "--host", "0.0.0.0"]
