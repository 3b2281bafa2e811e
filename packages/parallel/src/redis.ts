// A separate entry point, since it needs the optional packages bullmq and ioredis.
export { redisExecutor, type RedisExecutor, type RedisOptions } from "./redis/executor";
export { redisWorker, type RedisWorker, type RedisWorkerOptions } from "./redis/worker";
