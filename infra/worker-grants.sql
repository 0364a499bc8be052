-- Lets the role tunery_worker use the queue and nothing else. Run it as the servers' role, before
-- the first server starts.
CREATE SCHEMA IF NOT EXISTS tunery_queue;
GRANT USAGE ON SCHEMA tunery_queue TO tunery_worker;
ALTER DEFAULT PRIVILEGES IN SCHEMA tunery_queue
  GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO tunery_worker;
ALTER DEFAULT PRIVILEGES IN SCHEMA tunery_queue GRANT ALL ON SEQUENCES TO tunery_worker;
