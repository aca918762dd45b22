SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.counters (
    name character varying(64) NOT NULL,
    label character varying(64) NOT NULL,
    value double precision NOT NULL
);
CREATE TABLE public.day_documents (
    day_id character varying(36) NOT NULL,
    name character varying(16) NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.day_events (
    day_id character varying(36) NOT NULL,
    revision integer NOT NULL,
    received_at timestamp with time zone NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.day_plans (
    day_id character varying(36) NOT NULL,
    sequence integer NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.days (
    id character varying(36) NOT NULL,
    owner character varying(64) NOT NULL,
    name text,
    date date NOT NULL,
    timezone text NOT NULL,
    past character varying(16) NOT NULL,
    created_at timestamp with time zone NOT NULL,
    updated_at timestamp with time zone NOT NULL,
    revision integer NOT NULL,
    now_s integer NOT NULL,
    attempt_revision integer NOT NULL,
    attempt_now_s integer NOT NULL,
    cut_short integer NOT NULL,
    sequence integer NOT NULL,
    plan_revision integer NOT NULL,
    final boolean NOT NULL,
    stale boolean NOT NULL
);
CREATE TABLE public.deployment (
    id character varying(32) NOT NULL
);
CREATE TABLE public.job_callbacks (
    job_id character varying(36) NOT NULL,
    attempts integer NOT NULL,
    due_at timestamp with time zone,
    delivered_at timestamp with time zone,
    last_error text
);
CREATE TABLE public.job_profiles (
    job_id character varying(36) NOT NULL,
    train text NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.job_results (
    job_id character varying(36) NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.job_scenarios (
    job_id character varying(36) NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.jobs (
    id character varying(36) NOT NULL,
    owner character varying(64) NOT NULL,
    name text,
    status character varying(16) NOT NULL,
    queue character varying(16) NOT NULL,
    parent_id character varying(36),
    error text,
    created_at timestamp with time zone NOT NULL,
    started_at timestamp with time zone,
    finished_at timestamp with time zone,
    request_id text,
    idempotency_key character varying(64),
    fingerprint character varying(64),
    callback_url text,
    time_limit_s double precision NOT NULL,
    attempts integer NOT NULL,
    failures integer NOT NULL,
    worker text,
    lease_expires_at timestamp with time zone,
    cancel_requested_at timestamp with time zone,
    progress json,
    solve_status character varying(16),
    objective json,
    objective_value double precision,
    objective_bound double precision,
    objective_gap double precision,
    travel_time bigint,
    pair_deviation bigint,
    cross_deviation bigint,
    delay double precision,
    energy double precision,
    backend character varying(16),
    solve_seconds double precision,
    kind character varying(16) DEFAULT 'solve'::character varying NOT NULL,
    note text
);
CREATE TABLE public.meetpass_version (
    version_num character varying(32) NOT NULL
);
INSERT INTO public.counters (name, label, value) VALUES ('ended', 'cancelled', 1);
INSERT INTO public.counters (name, label, value) VALUES ('retries', '', 2);
INSERT INTO public.counters (name, label, value) VALUES ('ended', 'failed', 1);
INSERT INTO public.counters (name, label, value) VALUES ('submitted', '', 5);
INSERT INTO public.counters (name, label, value) VALUES ('wait_seconds', '0.1', 4);
INSERT INTO public.counters (name, label, value) VALUES ('wait_seconds', 'sum', 0.138733);
INSERT INTO public.counters (name, label, value) VALUES ('solve_seconds', '0.1', 2);
INSERT INTO public.counters (name, label, value) VALUES ('solved', 'optimal', 2);
INSERT INTO public.counters (name, label, value) VALUES ('ended', 'succeeded', 3);
INSERT INTO public.counters (name, label, value) VALUES ('solve_seconds', '1', 1);
INSERT INTO public.counters (name, label, value) VALUES ('solve_seconds', 'sum', 1.019);
INSERT INTO public.counters (name, label, value) VALUES ('solved', 'infeasible', 1);
INSERT INTO public.counters (name, label, value) VALUES ('callbacks', 'delivered', 1);
INSERT INTO public.deployment (id) VALUES ('8d95499c802d');
INSERT INTO public.job_callbacks (job_id, attempts, due_at, delivered_at, last_error) VALUES ('937164b9-1b67-4000-b677-f92efddfd559', 1, NULL, '2026-12-23 06:30:59.395236+00', NULL);
INSERT INTO public.job_profiles (job_id, train, document) VALUES ('e46ac01b-a66a-482e-bf33-a67a26e40149', 'U', '{"train":"U","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":0.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21650.0,"position_m":800.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21670.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21700.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21720.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21770.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21790.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21820.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO public.job_profiles (job_id, train, document) VALUES ('e46ac01b-a66a-482e-bf33-a67a26e40149', 'D', '{"train":"D","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21670.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21690.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21720.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21740.0,"position_m":800.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21770.0,"position_m":200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21790.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21820.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO public.job_profiles (job_id, train, document) VALUES ('a97ed0eb-8bac-4bb5-a0e3-ccf5a16c2d6a', 'U', '{"train":"U","energy_kwh":8.8889,"points":[{"time_s":21630.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21660.0,"position_m":0.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21680.0,"position_m":200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21710.0,"position_m":800.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21730.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21760.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21780.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21830.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21850.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21880.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO public.job_profiles (job_id, train, document) VALUES ('a97ed0eb-8bac-4bb5-a0e3-ccf5a16c2d6a', 'D', '{"train":"D","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21670.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21690.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21740.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21760.0,"position_m":800.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21790.0,"position_m":200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21810.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21840.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO public.job_results (job_id, document) VALUES ('e46ac01b-a66a-482e-bf33-a67a26e40149', '{"solve_status":"optimal","objective":[{"terms":{"travel_time":1},"value":380,"bound":380,"gap":0.0},{"terms":{"pair_deviation":1},"value":0,"bound":0,"gap":0.0}],"metrics":{"travel_time":380,"pair_deviation":0,"cross_deviation":0,"delay":0,"energy":17.7778},"solver":{"backend":"highs","seconds":0.012},"timetable":[{"id":"U","service":"U","direction":"up","calls":[{"site":"Ås","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21670,"departure_s":21700,"arrival":"06:01:10","departure":"06:01:40","track":1},{"site":"Øye","arrival_s":21790,"departure_s":21820,"arrival":"06:03:10","departure":"06:03:40","track":1}]},{"id":"D","service":"D","direction":"down","calls":[{"site":"Øye","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21690,"departure_s":21720,"arrival":"06:01:30","departure":"06:02:00","track":2},{"site":"Ås","arrival_s":21790,"departure_s":21820,"arrival":"06:03:10","departure":"06:03:40","track":1}]}],"meets":[{"site":"B","trains":["U","D"]}],"vehicles":[]}');
INSERT INTO public.job_results (job_id, document) VALUES ('a97ed0eb-8bac-4bb5-a0e3-ccf5a16c2d6a', '{"solve_status":"optimal","objective":[{"terms":{"delay":1},"value":140,"bound":140,"gap":0.0}],"metrics":{"travel_time":400,"pair_deviation":20,"cross_deviation":0,"delay":140,"energy":17.7778},"solver":{"backend":"highs","seconds":0.031},"timetable":[{"id":"U","service":"U","direction":"up","calls":[{"site":"Ås","arrival_s":21630,"departure_s":21660,"arrival":"06:00:30","departure":"06:01:00","track":1},{"site":"B","arrival_s":21730,"departure_s":21760,"arrival":"06:02:10","departure":"06:02:40","track":2},{"site":"Øye","arrival_s":21850,"departure_s":21880,"arrival":"06:04:10","departure":"06:04:40","track":1}]},{"id":"D","service":"D","direction":"down","calls":[{"site":"Øye","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21690,"departure_s":21740,"arrival":"06:01:30","departure":"06:02:20","track":1},{"site":"Ås","arrival_s":21810,"departure_s":21840,"arrival":"06:03:30","departure":"06:04:00","track":1}]}],"meets":[{"site":"B","trains":["U","D"]}],"vehicles":[],"changes":[{"kind":"held","trains":["U"],"sites":["Ås"],"seconds":60,"message":"U is held 60 s at site Ås, until 06:01:00."},{"kind":"held","trains":["D"],"sites":["B"],"seconds":20,"message":"D is held 20 s at site B, until 06:02:20, to meet U."},{"kind":"delay","trains":["U"],"sites":["Øye"],"seconds":60,"message":"U arrives 60 s late at site Øye, at 06:04:10."},{"kind":"delay","trains":["D"],"sites":["Ås"],"seconds":20,"message":"D arrives 20 s late at site Ås, at 06:03:30."}]}');
INSERT INTO public.job_results (job_id, document) VALUES ('937164b9-1b67-4000-b677-f92efddfd559', '{"solve_status":"infeasible","objective":[{"terms":{"travel_time":1},"value":null,"bound":null,"gap":null}],"metrics":null,"solver":{"backend":"highs","seconds":0.976},"timetable":[],"meets":[],"vehicles":[],"explanation":{"message":"No timetable exists: U and D cannot keep to these 2 requirements together.","conflicts":[{"rule":"window","path":"/services/0/departure","trains":["U"],"sites":["A"],"message":"U departs from site A at exactly 01:00:00."},{"rule":"window","path":"/services/1/departure","trains":["D"],"sites":["C"],"message":"D departs from site C at exactly 01:00:00."}],"relaxation":{"message":"Let U depart 3 min 30 s later from site A (latest 01:03:30).","patch":[{"op":"replace","path":"/services/0/departure","value":{"earliest":"01:00:00","latest":"01:03:30"}}]}}}');
INSERT INTO public.job_scenarios (job_id, document) VALUES ('7883f759-f5cd-472f-b3da-6884d78e8a27', '{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO public.job_scenarios (job_id, document) VALUES ('b1872276-64ee-4f3a-bffe-a429c689e2e1', '{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO public.job_scenarios (job_id, document) VALUES ('e46ac01b-a66a-482e-bf33-a67a26e40149', '{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO public.job_scenarios (job_id, document) VALUES ('937164b9-1b67-4000-b677-f92efddfd559', '{"line":{"sites":[{"id":"A","type":"station"},{"id":"B","type":"halt"},{"id":"C","type":"station"}],"sections":[{},{}]},"services":[{"id":"U","from":"A","to":"C","departure":3600,"calls":[{"site":"B","run_s":100},{"site":"C","run_s":100}]},{"id":"D","from":"C","to":"A","departure":3600,"calls":[{"site":"B","run_s":100},{"site":"A","run_s":100}]}],"objective":[{"travel_time":1}],"solver":{"time_limit_s":10}}');
INSERT INTO public.job_scenarios (job_id, document) VALUES ('a97ed0eb-8bac-4bb5-a0e3-ccf5a16c2d6a', '{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000.0,"speed_limit_kmh":72.0},{"length_m":1400.0,"speed_limit_kmh":72.0}]},"rolling_stock":[{"id":"R","max_speed_kmh":90.0,"braking_mps2":1.0,"acceleration_mps2":1.0,"mass_t":80.0}],"services":[{"id":"U","part_of":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":{"earliest":"06:01:00"},"calls":[{"site":"\u00c5s","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00"}},{"site":"B","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:01:10"},"departure":{"earliest":"06:01:40"}},{"site":"\u00d8ye","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:03:10"},"departure":{"earliest":"06:03:40"}}]},{"id":"D","part_of":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":{"earliest":"06:00:00"},"calls":[{"site":"\u00d8ye","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00"}},{"site":"B","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:01:30"},"departure":{"earliest":"06:02:00"}},{"site":"\u00c5s","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:03:10"},"departure":{"earliest":"06:03:40"}}]}],"links":[],"closures":[],"rules":{"following_headway_s":{"min":60},"opposing_headway_s":{"min":10},"site_clearance_s":10,"run_time_factor":null,"meet_order":"free","absolute_block":false},"objective":[{"delay":1}],"solver":{},"previous_plan":[{"id":"U","calls":[{"site":"\u00c5s","arrival_s":21570,"departure_s":21600},{"site":"B","arrival_s":21670,"departure_s":21700},{"site":"\u00d8ye","arrival_s":21790,"departure_s":21820}]},{"id":"D","calls":[{"site":"\u00d8ye","arrival_s":21570,"departure_s":21600},{"site":"B","arrival_s":21690,"departure_s":21720},{"site":"\u00c5s","arrival_s":21790,"departure_s":21820}]}]}');
INSERT INTO public.jobs (id, owner, name, status, queue, parent_id, error, created_at, started_at, finished_at, request_id, idempotency_key, fingerprint, callback_url, time_limit_s, attempts, failures, worker, lease_expires_at, cancel_requested_at, progress, solve_status, objective, objective_value, objective_bound, objective_gap, travel_time, pair_deviation, cross_deviation, delay, energy, backend, solve_seconds, kind, note) VALUES ('7883f759-f5cd-472f-b3da-6884d78e8a27', 'ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8', 'Ås – Øye''s "line" \ 100%', 'cancelled', 'long', NULL, NULL, '2026-12-23 06:30:55.415058+00', NULL, '2026-12-23 06:30:55.46495+00', '4d7fc4e1942806bd891df2d0', NULL, NULL, NULL, 60, 0, 0, NULL, NULL, '2026-12-23 06:30:55.46495+00', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'solve', NULL);
INSERT INTO public.jobs (id, owner, name, status, queue, parent_id, error, created_at, started_at, finished_at, request_id, idempotency_key, fingerprint, callback_url, time_limit_s, attempts, failures, worker, lease_expires_at, cancel_requested_at, progress, solve_status, objective, objective_value, objective_bound, objective_gap, travel_time, pair_deviation, cross_deviation, delay, energy, backend, solve_seconds, kind, note) VALUES ('b1872276-64ee-4f3a-bffe-a429c689e2e1', 'ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8', 'Ås – Øye''s "line" \ 100%', 'failed', 'long', NULL, 'the solver process was killed by SIGKILL (gave up after 3 attempts)', '2026-12-23 06:30:55.507112+00', '2026-12-23 06:30:55.588997+00', '2026-12-23 06:30:55.609535+00', '68f7f1a523e2c061cbb33c25', NULL, NULL, NULL, 60, 3, 3, 'worker', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'solve', NULL);
INSERT INTO public.jobs (id, owner, name, status, queue, parent_id, error, created_at, started_at, finished_at, request_id, idempotency_key, fingerprint, callback_url, time_limit_s, attempts, failures, worker, lease_expires_at, cancel_requested_at, progress, solve_status, objective, objective_value, objective_bound, objective_gap, travel_time, pair_deviation, cross_deviation, delay, energy, backend, solve_seconds, kind, note) VALUES ('e46ac01b-a66a-482e-bf33-a67a26e40149', 'ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8', 'Ås – Øye''s "line" \ 100%', 'succeeded', 'long', NULL, NULL, '2026-12-23 06:30:58.146028+00', '2026-12-23 06:30:58.165117+00', '2026-12-23 06:30:58.228874+00', 'ae703bfef295aac03ff7f83b', '114ef862cc5ec805b5380a990be615aee2ec07b7abd95d72dd38a9b149087b9b', '91ffa4003b4ddd4b0f107c851bd27751ce88ad8ae72c3367e51c0ce05967fbfa', NULL, 60, 1, 0, 'worker', NULL, NULL, NULL, 'optimal', '[{"terms": {"travel_time": 1}, "value": 380, "bound": 380, "gap": 0.0}, {"terms": {"pair_deviation": 1}, "value": 0, "bound": 0, "gap": 0.0}]', 380, 380, 0, 380, 0, 0, 0, 17.7778, 'highs', 0.012, 'solve', NULL);
INSERT INTO public.jobs (id, owner, name, status, queue, parent_id, error, created_at, started_at, finished_at, request_id, idempotency_key, fingerprint, callback_url, time_limit_s, attempts, failures, worker, lease_expires_at, cancel_requested_at, progress, solve_status, objective, objective_value, objective_bound, objective_gap, travel_time, pair_deviation, cross_deviation, delay, energy, backend, solve_seconds, kind, note) VALUES ('a97ed0eb-8bac-4bb5-a0e3-ccf5a16c2d6a', 'ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8', 'Ås – Øye''s "line" \ 100%', 'succeeded', 'short', 'e46ac01b-a66a-482e-bf33-a67a26e40149', NULL, '2026-12-23 06:30:58.349519+00', '2026-12-23 06:30:58.367752+00', '2026-12-23 06:30:58.417253+00', 'dc7e70ca9323364096efc59b', NULL, NULL, NULL, 60, 1, 0, 'worker', NULL, NULL, NULL, 'optimal', '[{"terms": {"delay": 1}, "value": 140, "bound": 140, "gap": 0.0}]', 140, 140, 0, 400, 20, 0, 140, 17.7778, 'highs', 0.031, 'solve', NULL);
INSERT INTO public.jobs (id, owner, name, status, queue, parent_id, error, created_at, started_at, finished_at, request_id, idempotency_key, fingerprint, callback_url, time_limit_s, attempts, failures, worker, lease_expires_at, cancel_requested_at, progress, solve_status, objective, objective_value, objective_bound, objective_gap, travel_time, pair_deviation, cross_deviation, delay, energy, backend, solve_seconds, kind, note) VALUES ('937164b9-1b67-4000-b677-f92efddfd559', 'ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8', NULL, 'succeeded', 'short', NULL, NULL, '2026-12-23 06:30:58.165431+00', '2026-12-23 06:30:58.184957+00', '2026-12-23 06:30:59.175908+00', '27b00a4fb9bff60f21cf0f1f', NULL, NULL, 'http://127.0.0.1:40465/hook?token=1', 10, 1, 0, 'worker', NULL, NULL, NULL, 'infeasible', '[{"terms": {"travel_time": 1}, "value": null, "bound": null, "gap": null}]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'highs', 0.976, 'solve', NULL);
INSERT INTO public.meetpass_version (version_num) VALUES ('0002');
ALTER TABLE ONLY public.meetpass_version
    ADD CONSTRAINT meetpass_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.counters
    ADD CONSTRAINT pk_counters PRIMARY KEY (name, label);
ALTER TABLE ONLY public.day_documents
    ADD CONSTRAINT pk_day_documents PRIMARY KEY (day_id, name);
ALTER TABLE ONLY public.day_events
    ADD CONSTRAINT pk_day_events PRIMARY KEY (day_id, revision);
ALTER TABLE ONLY public.day_plans
    ADD CONSTRAINT pk_day_plans PRIMARY KEY (day_id, sequence);
ALTER TABLE ONLY public.days
    ADD CONSTRAINT pk_days PRIMARY KEY (id);
ALTER TABLE ONLY public.deployment
    ADD CONSTRAINT pk_deployment PRIMARY KEY (id);
ALTER TABLE ONLY public.job_callbacks
    ADD CONSTRAINT pk_job_callbacks PRIMARY KEY (job_id);
ALTER TABLE ONLY public.job_profiles
    ADD CONSTRAINT pk_job_profiles PRIMARY KEY (job_id, train);
ALTER TABLE ONLY public.job_results
    ADD CONSTRAINT pk_job_results PRIMARY KEY (job_id);
ALTER TABLE ONLY public.job_scenarios
    ADD CONSTRAINT pk_job_scenarios PRIMARY KEY (job_id);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT pk_jobs PRIMARY KEY (id);
CREATE INDEX ix_days_listing ON public.days USING btree (owner, created_at, id);
CREATE INDEX ix_job_callbacks_due ON public.job_callbacks USING btree (due_at);
CREATE INDEX ix_jobs_finished ON public.jobs USING btree (finished_at);
CREATE UNIQUE INDEX ix_jobs_idempotency ON public.jobs USING btree (idempotency_key, owner);
CREATE INDEX ix_jobs_listing ON public.jobs USING btree (owner, created_at, id);
CREATE INDEX ix_jobs_listing_by_status ON public.jobs USING btree (owner, status, created_at, id);
CREATE INDEX ix_jobs_queue ON public.jobs USING btree (status, queue, created_at);
CREATE INDEX ix_jobs_queue_by_kind ON public.jobs USING btree (status, kind, created_at);
ALTER TABLE ONLY public.day_documents
    ADD CONSTRAINT fk_day_documents_day_id FOREIGN KEY (day_id) REFERENCES public.days(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.day_events
    ADD CONSTRAINT fk_day_events_day_id FOREIGN KEY (day_id) REFERENCES public.days(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.day_plans
    ADD CONSTRAINT fk_day_plans_day_id FOREIGN KEY (day_id) REFERENCES public.days(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.days
    ADD CONSTRAINT fk_days_id FOREIGN KEY (id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.job_callbacks
    ADD CONSTRAINT fk_job_callbacks_job_id FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.job_profiles
    ADD CONSTRAINT fk_job_profiles_job_id FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.job_results
    ADD CONSTRAINT fk_job_results_job_id FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.job_scenarios
    ADD CONSTRAINT fk_job_scenarios_job_id FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
