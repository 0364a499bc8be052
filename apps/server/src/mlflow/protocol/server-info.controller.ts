import { Controller, Get } from '@nestjs/common';
import { Access, READERS } from '../../platform/access/policy.ts';

/** The release whose protocol is served. Clients choose features by it. */
const MLFLOW_VERSION = '3.18.0';

@Controller()
@Access(READERS)
export class ServerInfoController {
  @Get('version')
  version(): string {
    return MLFLOW_VERSION;
  }

  @Get(['api/3.0/mlflow/server-info', 'ajax-api/3.0/mlflow/server-info'])
  info(): object {
    return {
      store_type: 'SqlStore',
      artifact_serving_enabled: true,
      workspaces_enabled: false,
      trace_archival_enabled: false,
      // True would send every client straight to the object store, which it may not reach.
      multipart_uploads_enabled: false,
      multipart_downloads_enabled: false,
    };
  }
}
