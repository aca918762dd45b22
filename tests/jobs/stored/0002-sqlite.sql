BEGIN TRANSACTION;
CREATE TABLE counters (
	name VARCHAR(64) NOT NULL, 
	label VARCHAR(64) NOT NULL, 
	value DOUBLE NOT NULL, 
	CONSTRAINT pk_counters PRIMARY KEY (name, label)
);
INSERT INTO "counters" VALUES('submitted','',5.0);
INSERT INTO "counters" VALUES('ended','cancelled',1.0);
INSERT INTO "counters" VALUES('wait_seconds','0.1',4.0);
INSERT INTO "counters" VALUES('wait_seconds','sum',0.162723);
INSERT INTO "counters" VALUES('retries','',2.0);
INSERT INTO "counters" VALUES('ended','failed',1.0);
INSERT INTO "counters" VALUES('ended','succeeded',3.0);
INSERT INTO "counters" VALUES('solve_seconds','0.1',2.0);
INSERT INTO "counters" VALUES('solve_seconds','sum',6.91000000000000058619e-01);
INSERT INTO "counters" VALUES('solved','optimal',2.0);
INSERT INTO "counters" VALUES('solve_seconds','1',1.0);
INSERT INTO "counters" VALUES('solved','infeasible',1.0);
INSERT INTO "counters" VALUES('callbacks','delivered',1.0);
CREATE TABLE day_documents (
	day_id VARCHAR(36) NOT NULL, 
	name VARCHAR(16) NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_day_documents PRIMARY KEY (day_id, name), 
	CONSTRAINT fk_day_documents_day_id FOREIGN KEY(day_id) REFERENCES days (id) ON DELETE CASCADE
);
CREATE TABLE day_events (
	day_id VARCHAR(36) NOT NULL, 
	revision INTEGER NOT NULL, 
	received_at DATETIME NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_day_events PRIMARY KEY (day_id, revision), 
	CONSTRAINT fk_day_events_day_id FOREIGN KEY(day_id) REFERENCES days (id) ON DELETE CASCADE
);
CREATE TABLE day_plans (
	day_id VARCHAR(36) NOT NULL, 
	sequence INTEGER NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_day_plans PRIMARY KEY (day_id, sequence), 
	CONSTRAINT fk_day_plans_day_id FOREIGN KEY(day_id) REFERENCES days (id) ON DELETE CASCADE
);
CREATE TABLE days (
	id VARCHAR(36) NOT NULL, 
	owner VARCHAR(64) NOT NULL, 
	name TEXT, 
	date DATE NOT NULL, 
	timezone TEXT NOT NULL, 
	past VARCHAR(16) NOT NULL, 
	created_at DATETIME NOT NULL, 
	updated_at DATETIME NOT NULL, 
	revision INTEGER NOT NULL, 
	now_s INTEGER NOT NULL, 
	attempt_revision INTEGER NOT NULL, 
	attempt_now_s INTEGER NOT NULL, 
	cut_short INTEGER NOT NULL, 
	sequence INTEGER NOT NULL, 
	plan_revision INTEGER NOT NULL, 
	final BOOLEAN NOT NULL, 
	stale BOOLEAN NOT NULL, 
	CONSTRAINT pk_days PRIMARY KEY (id), 
	CONSTRAINT fk_days_id FOREIGN KEY(id) REFERENCES jobs (id) ON DELETE CASCADE
);
CREATE TABLE deployment (
	id VARCHAR(32) NOT NULL, 
	CONSTRAINT pk_deployment PRIMARY KEY (id)
);
INSERT INTO "deployment" VALUES('624937903ed5');
CREATE TABLE job_callbacks (
	job_id VARCHAR(36) NOT NULL, 
	attempts INTEGER NOT NULL, 
	due_at DATETIME, 
	delivered_at DATETIME, 
	last_error TEXT, 
	CONSTRAINT pk_job_callbacks PRIMARY KEY (job_id), 
	CONSTRAINT fk_job_callbacks_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_callbacks" VALUES('8ea6462f-d936-4e55-93d2-7894faf7929f',1,NULL,'2026-12-23 06:30:53.408425',NULL);
CREATE TABLE job_profiles (
	job_id VARCHAR(36) NOT NULL, 
	train TEXT NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_job_profiles PRIMARY KEY (job_id, train), 
	CONSTRAINT fk_job_profiles_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_profiles" VALUES('6778733d-6532-45c0-9e13-4918ec8fd127','U','{"train":"U","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":0.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21650.0,"position_m":800.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21670.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21700.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21720.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21770.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21790.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21820.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO "job_profiles" VALUES('6778733d-6532-45c0-9e13-4918ec8fd127','D','{"train":"D","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21670.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21690.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21720.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21740.0,"position_m":800.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21770.0,"position_m":200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21790.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21820.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO "job_profiles" VALUES('875adc96-c0ba-41a8-9005-221d201fdce8','U','{"train":"U","energy_kwh":8.8889,"points":[{"time_s":21630.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21660.0,"position_m":0.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21680.0,"position_m":200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21710.0,"position_m":800.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21730.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21760.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21780.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21830.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21850.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21880.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO "job_profiles" VALUES('875adc96-c0ba-41a8-9005-221d201fdce8','D','{"train":"D","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21670.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21690.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21740.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21760.0,"position_m":800.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21790.0,"position_m":200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21810.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21840.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"}]}');
CREATE TABLE job_results (
	job_id VARCHAR(36) NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_job_results PRIMARY KEY (job_id), 
	CONSTRAINT fk_job_results_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_results" VALUES('6778733d-6532-45c0-9e13-4918ec8fd127','{"solve_status":"optimal","objective":[{"terms":{"travel_time":1},"value":380,"bound":380,"gap":0.0},{"terms":{"pair_deviation":1},"value":0,"bound":0,"gap":0.0}],"metrics":{"travel_time":380,"pair_deviation":0,"cross_deviation":0,"delay":0,"energy":17.7778},"solver":{"backend":"highs","seconds":0.008},"timetable":[{"id":"U","service":"U","direction":"up","calls":[{"site":"Ås","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21670,"departure_s":21700,"arrival":"06:01:10","departure":"06:01:40","track":1},{"site":"Øye","arrival_s":21790,"departure_s":21820,"arrival":"06:03:10","departure":"06:03:40","track":1}]},{"id":"D","service":"D","direction":"down","calls":[{"site":"Øye","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21690,"departure_s":21720,"arrival":"06:01:30","departure":"06:02:00","track":2},{"site":"Ås","arrival_s":21790,"departure_s":21820,"arrival":"06:03:10","departure":"06:03:40","track":1}]}],"meets":[{"site":"B","trains":["U","D"]}],"vehicles":[]}');
INSERT INTO "job_results" VALUES('875adc96-c0ba-41a8-9005-221d201fdce8','{"solve_status":"optimal","objective":[{"terms":{"delay":1},"value":140,"bound":140,"gap":0.0}],"metrics":{"travel_time":400,"pair_deviation":20,"cross_deviation":0,"delay":140,"energy":17.7778},"solver":{"backend":"highs","seconds":0.025},"timetable":[{"id":"U","service":"U","direction":"up","calls":[{"site":"Ås","arrival_s":21630,"departure_s":21660,"arrival":"06:00:30","departure":"06:01:00","track":1},{"site":"B","arrival_s":21730,"departure_s":21760,"arrival":"06:02:10","departure":"06:02:40","track":2},{"site":"Øye","arrival_s":21850,"departure_s":21880,"arrival":"06:04:10","departure":"06:04:40","track":1}]},{"id":"D","service":"D","direction":"down","calls":[{"site":"Øye","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21690,"departure_s":21740,"arrival":"06:01:30","departure":"06:02:20","track":1},{"site":"Ås","arrival_s":21810,"departure_s":21840,"arrival":"06:03:30","departure":"06:04:00","track":1}]}],"meets":[{"site":"B","trains":["U","D"]}],"vehicles":[],"changes":[{"kind":"held","trains":["U"],"sites":["Ås"],"seconds":60,"message":"U is held 60 s at site Ås, until 06:01:00."},{"kind":"held","trains":["D"],"sites":["B"],"seconds":20,"message":"D is held 20 s at site B, until 06:02:20, to meet U."},{"kind":"delay","trains":["U"],"sites":["Øye"],"seconds":60,"message":"U arrives 60 s late at site Øye, at 06:04:10."},{"kind":"delay","trains":["D"],"sites":["Ås"],"seconds":20,"message":"D arrives 20 s late at site Ås, at 06:03:30."}]}');
INSERT INTO "job_results" VALUES('8ea6462f-d936-4e55-93d2-7894faf7929f','{"solve_status":"infeasible","objective":[{"terms":{"travel_time":1},"value":null,"bound":null,"gap":null}],"metrics":null,"solver":{"backend":"highs","seconds":0.658},"timetable":[],"meets":[],"vehicles":[],"explanation":{"message":"No timetable exists: U and D cannot keep to these 2 requirements together.","conflicts":[{"rule":"window","path":"/services/0/departure","trains":["U"],"sites":["A"],"message":"U departs from site A at exactly 01:00:00."},{"rule":"window","path":"/services/1/departure","trains":["D"],"sites":["C"],"message":"D departs from site C at exactly 01:00:00."}],"relaxation":{"message":"Let U depart 3 min 30 s later from site A (latest 01:03:30).","patch":[{"op":"replace","path":"/services/0/departure","value":{"earliest":"01:00:00","latest":"01:03:30"}}]}}}');
CREATE TABLE job_scenarios (
	job_id VARCHAR(36) NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_job_scenarios PRIMARY KEY (job_id), 
	CONSTRAINT fk_job_scenarios_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_scenarios" VALUES('fd152cbf-d234-48c0-95b3-7ef89e7c084c','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO "job_scenarios" VALUES('70024e1b-816b-41f7-9ff9-f5e641fb99a1','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO "job_scenarios" VALUES('6778733d-6532-45c0-9e13-4918ec8fd127','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO "job_scenarios" VALUES('8ea6462f-d936-4e55-93d2-7894faf7929f','{"line":{"sites":[{"id":"A","type":"station"},{"id":"B","type":"halt"},{"id":"C","type":"station"}],"sections":[{},{}]},"services":[{"id":"U","from":"A","to":"C","departure":3600,"calls":[{"site":"B","run_s":100},{"site":"C","run_s":100}]},{"id":"D","from":"C","to":"A","departure":3600,"calls":[{"site":"B","run_s":100},{"site":"A","run_s":100}]}],"objective":[{"travel_time":1}],"solver":{"time_limit_s":10}}');
INSERT INTO "job_scenarios" VALUES('875adc96-c0ba-41a8-9005-221d201fdce8','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000.0,"speed_limit_kmh":72.0},{"length_m":1400.0,"speed_limit_kmh":72.0}]},"rolling_stock":[{"id":"R","max_speed_kmh":90.0,"braking_mps2":1.0,"acceleration_mps2":1.0,"mass_t":80.0}],"services":[{"id":"U","part_of":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":{"earliest":"06:01:00"},"calls":[{"site":"\u00c5s","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00"}},{"site":"B","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:01:10"},"departure":{"earliest":"06:01:40"}},{"site":"\u00d8ye","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:03:10"},"departure":{"earliest":"06:03:40"}}]},{"id":"D","part_of":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":{"earliest":"06:00:00"},"calls":[{"site":"\u00d8ye","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00"}},{"site":"B","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:01:30"},"departure":{"earliest":"06:02:00"}},{"site":"\u00c5s","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:03:10"},"departure":{"earliest":"06:03:40"}}]}],"links":[],"closures":[],"rules":{"following_headway_s":{"min":60},"opposing_headway_s":{"min":10},"site_clearance_s":10,"run_time_factor":null,"meet_order":"free","absolute_block":false},"objective":[{"delay":1}],"solver":{},"previous_plan":[{"id":"U","calls":[{"site":"\u00c5s","arrival_s":21570,"departure_s":21600},{"site":"B","arrival_s":21670,"departure_s":21700},{"site":"\u00d8ye","arrival_s":21790,"departure_s":21820}]},{"id":"D","calls":[{"site":"\u00d8ye","arrival_s":21570,"departure_s":21600},{"site":"B","arrival_s":21690,"departure_s":21720},{"site":"\u00c5s","arrival_s":21790,"departure_s":21820}]}]}');
CREATE TABLE jobs (
	id VARCHAR(36) NOT NULL, 
	owner VARCHAR(64) NOT NULL, 
	name TEXT, 
	status VARCHAR(16) NOT NULL, 
	queue VARCHAR(16) NOT NULL, 
	parent_id VARCHAR(36), 
	error TEXT, 
	created_at DATETIME NOT NULL, 
	started_at DATETIME, 
	finished_at DATETIME, 
	request_id TEXT, 
	idempotency_key VARCHAR(64), 
	fingerprint VARCHAR(64), 
	callback_url TEXT, 
	time_limit_s DOUBLE NOT NULL, 
	attempts INTEGER NOT NULL, 
	failures INTEGER NOT NULL, 
	worker TEXT, 
	lease_expires_at DATETIME, 
	cancel_requested_at DATETIME, 
	progress JSON, 
	solve_status VARCHAR(16), 
	objective JSON, 
	objective_value DOUBLE, 
	objective_bound DOUBLE, 
	objective_gap DOUBLE, 
	travel_time BIGINT, 
	pair_deviation BIGINT, 
	cross_deviation BIGINT, 
	delay DOUBLE, 
	energy DOUBLE, 
	backend VARCHAR(16), 
	solve_seconds DOUBLE, kind VARCHAR(16) DEFAULT 'solve' NOT NULL, note TEXT, 
	CONSTRAINT pk_jobs PRIMARY KEY (id)
);
INSERT INTO "jobs" VALUES('fd152cbf-d234-48c0-95b3-7ef89e7c084c','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','cancelled','long',NULL,NULL,'2026-12-23 06:30:49.879357',NULL,'2026-12-23 06:30:49.916480','5d74c5a348cb7ec240aa71cf',NULL,NULL,NULL,60.0,0,0,NULL,NULL,'2026-12-23 06:30:49.916480',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'solve',NULL);
INSERT INTO "jobs" VALUES('70024e1b-816b-41f7-9ff9-f5e641fb99a1','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','failed','long',NULL,'the solver process was killed by SIGKILL (gave up after 3 attempts)','2026-12-23 06:30:49.939838','2026-12-23 06:30:49.996098','2026-12-23 06:30:50.034728','1fd1d2667013ffce85fe0e92',NULL,NULL,NULL,60.0,3,3,'worker',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'solve',NULL);
INSERT INTO "jobs" VALUES('6778733d-6532-45c0-9e13-4918ec8fd127','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','succeeded','long',NULL,NULL,'2026-12-23 06:30:52.423016','2026-12-23 06:30:52.443063','2026-12-23 06:30:52.500202','6e8a67a6af7e34893699715f','114ef862cc5ec805b5380a990be615aee2ec07b7abd95d72dd38a9b149087b9b','91ffa4003b4ddd4b0f107c851bd27751ce88ad8ae72c3367e51c0ce05967fbfa',NULL,60.0,1,0,'worker',NULL,NULL,NULL,'optimal','[{"terms": {"travel_time": 1}, "value": 380, "bound": 380, "gap": 0.0}, {"terms": {"pair_deviation": 1}, "value": 0, "bound": 0, "gap": 0.0}]',380.0,380.0,0.0,380,0,0,0.0,17.7778,'highs',0.008,'solve',NULL);
INSERT INTO "jobs" VALUES('8ea6462f-d936-4e55-93d2-7894faf7929f','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8',NULL,'succeeded','short',NULL,NULL,'2026-12-23 06:30:52.462649','2026-12-23 06:30:52.512599','2026-12-23 06:30:53.190673','34549079425c921c316e14cb',NULL,NULL,'http://127.0.0.1:36431/hook?token=1',10.0,1,0,'worker',NULL,NULL,NULL,'infeasible','[{"terms": {"travel_time": 1}, "value": null, "bound": null, "gap": null}]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'highs',0.658,'solve',NULL);
INSERT INTO "jobs" VALUES('875adc96-c0ba-41a8-9005-221d201fdce8','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','succeeded','short','6778733d-6532-45c0-9e13-4918ec8fd127',NULL,'2026-12-23 06:30:52.608116','2026-12-23 06:30:52.644582','2026-12-23 06:30:52.683369','256c90039e430329d8f6ffde',NULL,NULL,NULL,60.0,1,0,'worker',NULL,NULL,NULL,'optimal','[{"terms": {"delay": 1}, "value": 140, "bound": 140, "gap": 0.0}]',140.0,140.0,0.0,400,20,0,140.0,17.7778,'highs',0.025,'solve',NULL);
CREATE TABLE meetpass_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT meetpass_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "meetpass_version" VALUES('0002');
CREATE INDEX ix_jobs_listing ON jobs (owner, created_at, id);
CREATE INDEX ix_jobs_listing_by_status ON jobs (owner, status, created_at, id);
CREATE INDEX ix_jobs_queue ON jobs (status, queue, created_at);
CREATE INDEX ix_jobs_finished ON jobs (finished_at);
CREATE UNIQUE INDEX ix_jobs_idempotency ON jobs (idempotency_key, owner);
CREATE INDEX ix_job_callbacks_due ON job_callbacks (due_at);
CREATE INDEX ix_jobs_queue_by_kind ON jobs (status, kind, created_at);
CREATE INDEX ix_days_listing ON days (owner, created_at, id);
COMMIT;
