spring:
  application:
    name: nacos-provider

dubbo:
  registry:
    address: nacos://${nacos.address:127.0.0.1:8848}
    # They are used only if the server asks for a login.
    username: ${nacos.username:nacos}
    password: ${nacos.password:nacos}
    register-mode: instance
  protocol:
    name: tri
    port: -1
