export { nativeCall, nativeSync } from './native-call.ts';
