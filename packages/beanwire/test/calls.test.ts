import { describeProtocol } from '../../../test-support/protocol-suite';

describeProtocol('dubbo');
describeProtocol('dubbo', 'hessian2');
describeProtocol('in-process');
