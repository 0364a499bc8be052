/**
 * Stands in for `@fastify/middie` under Jest, which before Node 24 cannot load it. NestJS imports
 * it, but the server turns it off.
 */
export default undefined;
