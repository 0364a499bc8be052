// Under a test runner or npm's own scripts, Vite would otherwise bundle React's development build.
process.env.NODE_ENV = 'production';

export default {
  build: {
    // The content security policy allows no data: URLs.
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1000,
    reportCompressedSize: false,
    rollupOptions: {
      // Libraries' "use client" means nothing without server rendering.
      onwarn: (warning, warn) => warning.code === 'MODULE_LEVEL_DIRECTIVE' || warn(warning),
    },
  },
};
