export * from './call-options.ts';
export * from './errors.ts';
export * from './search-space.ts';
export * from './parse-input.ts';
export * from './study-settings.ts';
export * from './trials.ts';
export * from './gc.ts';
