export * from './call-options.ts';
export * from './errors.ts';
export * from './search-space.ts';
