import { defineConfig } from 'vite';
import relay from 'vite-plugin-relay';

export default defineConfig({
  plugins: [relay],
  clearScreen: false,
  server: {
    host: '127.0.0.1',
    // The page and the API then share an origin, so there is no CORS to set up.
    proxy: { '/graphql': `http://127.0.0.1:${process.env.PORT || 4000}` },
  },
});
